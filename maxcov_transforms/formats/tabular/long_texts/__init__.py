"""Read a large Parquet column of long texts in little memory.

Writers check a page's size only after 1,024 values, so a page of long texts can have hundreds of megabytes. Arrow holds
such a page as it is stored, again unpacked, and a third time if it is a dictionary. No option changes that.
"""
