"""What a run gave, and the Parquet folders that store it."""
