"""Finds the files of the inputs folder, and opens each as sheets of text cells under a recognised header.

folder             lists the files that may hold data. It imports nothing heavy
sheets             `Sheet`, the form that every file is brought to
containers         tells a file's format from its bytes, and unpacks gzip and zip files. Start here
delimited          reads CSV and other delimited text, which `decoding` turns into UTF-8
workbooks          reads Excel workbooks, which `workbook_survey` checks first
records            reads Parquet files and saved Data Miner replies
days_mentioned     finds the days that an unread table has times on, so that those days can be warned
small_files        reads a small file whole, for a document that has no single header, such as PJM's statement
"""
