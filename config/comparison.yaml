# Pantheon+ against DES-SN5YR, with DESI's BAO: snakemake compare --configfile config/comparison.yaml
datasets:
  pantheon_plus:
    title: Pantheon+
    public: pantheon_plus
  des_sn5yr:
    title: DES-SN5YR
    public: des_sn5yr

comparisons:
  pantheon_plus-des_sn5yr:
    a: pantheon_plus
    b: des_sn5yr
    bao: desi_dr2
