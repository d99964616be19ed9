database_name: epiduck
sqlalchemy_uri: duckdb:///WAREHOUSE
uuid: 486e0b6c-7108-58a4-9150-1e247fc91fa0
expose_in_sqllab: true
cache_timeout: -1
extra:
  engine_params:
    connect_args: {read_only: true}
version: 1.0.0
