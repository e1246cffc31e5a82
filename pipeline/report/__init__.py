"""report.html, one page that works offline, and the result tables as Excel and Parquet."""
