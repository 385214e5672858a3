"""Text, workbooks, SAS files and DataFrames as rows of text."""
