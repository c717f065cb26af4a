"""R's own files, .rds and .RData: data frames, matrices and vectors, alone or in lists.

`stream` parses the bytes, `objects` makes a table of one object, and `files` chooses the object.
"""
