# Simulated catalogues of ten times Union2.1, and of the size that Rubin will bring.
mocks: 100
partitions: 50000
mock_partitions: 5000

datasets:
  simulated_5800:
    title: 5,800 simulated supernovae
    simulate: 5800
  simulated_100000:
    title: 100,000 simulated supernovae
    simulate: 100000
    pinpoint: {max_mocks: 59}
    splits: {max_mocks: 59}
