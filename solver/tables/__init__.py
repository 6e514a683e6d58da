"""Columns of numbers from text files and workbooks."""
