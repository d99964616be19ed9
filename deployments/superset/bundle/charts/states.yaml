slice_name: States
viz_type: table
uuid: acc017ab-730a-58ec-93cd-d9aa901df20a
dataset_uuid: 0e9d01d6-5ca6-5963-aa11-baedbcf160e5
params:
  viz_type: table
  query_mode: raw
  all_columns: [name, epi_week_end, recent_trend, intensity, trend, p_rising, rt, epi_week_per_100k, forecast_cases, forecast_flag, is_simulated]
  order_by_cols: ['["epi_week_per_100k", false]']
  adhoc_filters:
  - {expressionType: SQL, clause: WHERE, sqlExpression: level = 'state'}
  column_config:
    p_rising: {d3NumberFormat: '.0%'}
    rt: {d3NumberFormat: '.2f'}
    epi_week_per_100k: {d3NumberFormat: ',.1f'}
    forecast_cases: {d3NumberFormat: ',.0f'}
  row_limit: 100
  show_cell_bars: false
  table_timestamp_format: '%Y-%m-%d'
version: 1.0.0
