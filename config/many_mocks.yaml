# The paper's two real catalogues against 10,000 mocks, to count what it extrapolates from 100.
results: results/many_mocks
mocks: 10000
mock_partitions: 50000
pinpoint: {enabled: false}
splits: {enabled: false}

datasets:
  union21:
    title: Union2.1
    public: union21
  union21_plus:
    title: Union2.1 with the rejected supernovae
    public: union21_plus
