"""What the four faces share in showing data. Anything that only one face uses belongs in that face's folder.

columns        the types in which a table is declared
tables         the columns and titles of each table that several faces show
files          writes a user's --output file as CSV, Parquet or xlsx
sheets         writes xlsx workbooks
arrow_tables   gives plain rows their column types, for files and data frames
data_frames    makes the pandas frames of the Python API
charts         draws the PNG and SVG charts of `compare` and `study`
theme/         the style sheet, chart script and template filters of the report and the workbench
"""
