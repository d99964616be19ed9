slice_name: Last week, corrected for delay
viz_type: big_number_total
uuid: ab2453cb-47c0-5b53-9ddf-a57f24073a21
dataset_uuid: 0e9d01d6-5ca6-5963-aa11-baedbcf160e5
params:
  viz_type: big_number_total
  metric: {expressionType: SQL, sqlExpression: 'max(coalesce(epi_week_corrected, epi_week_cases))', label: cases}
  adhoc_filters:
  - {expressionType: SQL, clause: WHERE, sqlExpression: level = 'country'}
  y_axis_format: ',.0f'
  subheader: cases in the country
version: 1.0.0
