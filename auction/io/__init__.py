"""Files in and out: the table reader, case folders and result folders."""
