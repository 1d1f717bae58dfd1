# The direct dependencies, at the versions of requirements.txt (a test compares the two).
# irobust itself goes on top: pip install --no-deps -e .
name: irobust
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - pip
  - astropy ==8.0.3
  - h5py ==3.16.0
  - jinja2 ==3.1.6
  - jsonschema ==4.26.0
  - matplotlib-base ==3.11.2
  - numba ==0.68.1
  - numpy ==2.4.6
  - psutil ==7.2.2
  - pyyaml ==6.0.5
  - scipy ==1.17.1
  - snakemake-minimal ==9.27.1
  - snakemake-executor-plugin-slurm ==2.8.0
  - snakemake-executor-plugin-slurm-jobstep ==0.6.0
