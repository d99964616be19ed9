slice_name: Alerts
viz_type: table
uuid: b446a487-c5af-575d-9934-533b83f77af9
dataset_uuid: cd265e29-75e9-514a-bbd7-196088343bf0
params:
  viz_type: table
  query_mode: raw
  all_columns: [as_of, name, kind]
  order_by_cols: ['["as_of", false]', '["rank", true]']
  row_limit: 30
  table_timestamp_format: '%Y-%m-%d'
version: 1.0.0
