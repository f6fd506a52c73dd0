"""Tables, assessment files and priors.

A table is read in four steps, and each knows only those before it:

1. Bytes. `text` opens a file and decodes it.
2. Cells. `cells/` splits text, a sheet or a DataFrame into cells, and finds the table among them.
   `source` hands it out as a `Table`, whose columns give numbers, years or labels.
3. Roles. `yearly` lines up the columns of any layout by year. `roles/` says what each one holds,
   from its values and from the words of `roles.toml`.
4. Series. `series/` makes the checked catches and indices, and `compositions` the length samples.
"""
