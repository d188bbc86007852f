"""Reading tables of numbers from CSV, XLSX, JSON and Parquet files."""
