"""Write simulated.csv: 120 values of H(z), of which those of method B run 12% high."""

from pathlib import Path

import numpy as np
from model import hubble_rate

from irobust.storage.spreadsheet import write_csv

rng = np.random.default_rng(1)
z = np.sort(rng.uniform(0.1, 2.0, 120))
method = rng.choice(["A", "B"], len(z), p=[0.75, 0.25])
true = hubble_rate(z, h0=68.0, omega_m=0.3)
sigma = true * rng.uniform(0.02, 0.05, len(z))
measured = rng.normal(np.where(method == "B", 1.12, 1.0) * true, sigma)
names = [f"point{row + 1}" for row in range(len(z))]
table = {"name": names, "z": z, "H": measured, "H_error": sigma, "method": method}
write_csv(Path(__file__).with_name("simulated.csv"), table, digits=5)
