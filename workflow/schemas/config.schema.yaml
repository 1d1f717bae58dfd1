$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of a run, with their defaults. config/README.md explains each key.

$defs:
  column_names: &column_names {type: [array, "null"], items: {type: string}, default: null}
  per_job: &per_job {type: [integer, "null"], minimum: 1, default: null}
  binning: &binning {type: [array, object, "null"], items: {type: number}, default: null}

  # These stand at the top level, and a dataset may override them.
  analysis: &analysis
    seed: &seed {type: integer, minimum: 0, maximum: 9223372036854775807, default: 1}
    mocks: {type: integer, minimum: 1, default: 100}
    partitions: {type: integer, minimum: 1, default: 500000}
    mock_partitions: {type: integer, minimum: 1, default: 50000}
    method:
      type: [string, "null"]
      enum: [exact, fisher, hybrid, frequentist, linear, linear_blocks, null]
      default: null
    model: {type: [string, object], default: lcdm}
    systematic_model: {type: [string, object, "null"], default: null}
    min_size: {type: integer, minimum: 1, default: 10}
    hybrid_size: {type: integer, minimum: 0, default: 90}
    keep_together: {type: boolean, default: false}
    normalisation: {type: string, enum: [linear, quadrature, scale, none], default: linear}
    check_sample: {type: integer, minimum: 0, default: 24}
    check_chi2: {type: boolean, default: true}
    require_accuracy: {type: boolean, default: true}
    job_seconds: {type: [number, "null"], exclusiveMinimum: 0, default: null}
    mocks_per_job: *per_job
    partitions_per_job: *per_job
    bins:
      type: object
      additionalProperties: false
      properties: {fine: *binning, coarse: *binning}
    pinpoint:
      type: object
      additionalProperties: false
      properties:
        enabled: {type: boolean, default: true}
        max_mocks: {type: integer, minimum: 0, default: 1000}
        departure: {type: number, exclusiveMinimum: 0, default: 3.0}
        draws: {type: integer, minimum: 1000, default: 20000}
    splits:
      type: object
      additionalProperties: false
      properties:
        enabled: {type: boolean, default: true}
        values: *column_names
        thresholds: *column_names
        search: {type: boolean, default: true}
        properties: *column_names
        hemispheres: {type: [boolean, "null"], default: null}
        groups:
          type: [array, "null"]
          default: null
          items:
            type: [string, object]
            additionalProperties: false
            required: [column, edges]
            properties:
              column: {type: string}
              edges: {type: array, minItems: 1, items: {type: number}}
        lists:
          type: object
          default: {}
          additionalProperties: {type: [string, array], minItems: 1, items: {type: string}}
        steps: {type: integer, minimum: 1, default: 12}
        directions: {type: integer, minimum: 1, default: 24}
        max_mocks: {type: integer, minimum: 0, default: 1000}
    outliers: &switch
      type: object
      additionalProperties: false
      properties:
        enabled: {type: boolean, default: true}
    noise: *switch
    impact:
      type: object
      additionalProperties: false
      properties:
        enabled: {type: boolean, default: true}
        model: {type: [string, "null"], pattern: '^\w+$', default: null}
        templates: *column_names
    bao: &bao
      type: [string, object, "null"]
      default: null
      additionalProperties: false
      required: [mean]
      properties:
        mean: {type: string}
        covariance: {type: string}
        rs_fid: {type: number, exclusiveMinimum: 0}
    cmb: &cmb {type: [string, "null"], enum: [planck_pr4, null], default: null}
    constraint: &constraint {type: [string, object, "null"], default: null}
    style: &style
      type: object
      additionalProperties: false
      properties:
        colour: {type: string, default: "#D55E00"}
        font: {type: string, enum: [serif, sans], default: serif}
        font_size: {type: number, minimum: 5, maximum: 20, default: 9}
        dpi: {type: integer, minimum: 50, maximum: 1200, default: 200}
        bands: {type: string, enum: [gaussian, pearson], default: gaussian}
        scaled_bins: {type: string, enum: [coarse, fine], default: coarse}
        shown_bins:
          type: array
          maxItems: 2
          default: []
          items: {type: array, minItems: 2, maxItems: 2, items: {type: number}}

  dataset: &dataset
    type: object
    additionalProperties: false
    properties:
      <<: *analysis
      title: {type: [string, "null"], default: null}
      catalogue: {type: [string, "null"], default: null}
      public:
        type: [string, "null"]
        enum: [union21, union21_plus, pantheon_plus, des_sn5yr, union3, null]
        default: null
      simulate: {type: [integer, "null"], minimum: 20, default: null}
      covariance: {type: [string, boolean, "null"], default: null}
      covariance_kind:
        type: [string, "null"]
        enum: [total, systematic, inverse, null]
        default: null
      metadata: {type: [string, boolean, "null"], not: {const: true}, default: null}
      z_min: {type: [number, "null"], default: null}
      z_max: {type: [number, "null"], default: null}
      columns:
        type: [object, "null"]
        additionalProperties: {type: [string, integer, "null"]}
        default: null
      drop_invalid: {type: boolean, default: false}
      alpha: {type: [number, "null"], default: null}
      beta: {type: [number, "null"], default: null}
      encoding: {type: [string, "null"], default: null}
      exclude: {type: array, items: {type: string}, default: []}
      exclude_file: {type: [string, "null"], default: null}
      inject:
        type: [object, "null"]
        default: null
        additionalProperties: false
        properties:
          count: {type: integer, minimum: 0}
          fraction: {type: number, minimum: 0, maximum: 1}
          rows: {type: array, items: {type: integer, minimum: 0}}
          parameters: {type: object, additionalProperties: {type: number}}
          offset: {type: number}
          redraw: {type: boolean}

  comparison: &comparison
    type: object
    additionalProperties: false
    required: [a, b]
    properties:
      a: {type: string}
      b: {type: string}
      aliases: {type: [string, object, "null"], additionalProperties: {type: string}, default: null}
      # Without one, the outside data decide.
      model: {type: [string, object, "null"], default: null}
      bao: *bao
      cmb: *cmb
      constraint: *constraint
      seed: *seed
      style: *style

type: object
additionalProperties: false
properties:
  <<: *analysis
  results: {type: string, minLength: 1, default: results}
  data_folders: {type: array, items: {type: string}, default: []}
  datasets:
    type: object
    minProperties: 1
    additionalProperties: *dataset
  comparisons:
    type: object
    additionalProperties: *comparison
  paper:
    type: object
    additionalProperties: false
    properties:
      eds_draws: {type: integer, minimum: 2, default: 50}
      eds_partitions: {type: integer, minimum: 1, default: 50000}
      fisher_partitions: {type: integer, minimum: 1, default: 3000}
      frequentist_partitions: {type: integer, minimum: 1, default: 10000}
