slice_name: Nowcast and forecast
viz_type: echarts_timeseries_line
uuid: 7ab03150-4915-59d9-8dc7-52a025ea3527
dataset_uuid: fc909534-e87f-5dd2-8b55-9629d54e922c
params:
  viz_type: echarts_timeseries_line
  x_axis: target_date
  metrics:
  - {expressionType: SQL, sqlExpression: max(cases), label: cases}
  groupby: [quantile]
  adhoc_filters:
  - {expressionType: SQL, clause: WHERE, sqlExpression: level = 'country'}
  y_axis_format: ',.0f'
version: 1.0.0
