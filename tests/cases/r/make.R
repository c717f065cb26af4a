# Writes the invented files in this folder, which R 4.6 saved. Run it here: Rscript make.R
species <- c("Poa annua", "Sédum", "Carex")
A <- matrix(c(1, .2, .3, .4, 1.1, .5, .15, .25, 1.2), 3, dimnames = list(species, species))
r <- setNames(c(1, .9, .8), species)
long <- setNames(as.data.frame(as.table(A)), c("focal", "neighbour", "alpha"))

saveRDS(A, "matrix.rds")
saveRDS(structure(long[9:1, ], class = c("tbl_df", "tbl", "data.frame")), "tibble.rds")
saveRDS(xtabs(alpha ~ neighbour + focal, long), "transposed_table.rds")
saveRDS(list(alpha = A, r = r, call = quote(fit(x))), "list.rds")
saveRDS(r, "vector.rds")
model <- function(x) x + 1
save(A, r, model, file = "workspace.RData")
write.csv(as.data.frame(as.table(A)), "long.csv")
write.csv2(data.frame(A), "rewritten.csv")
write.table(A, "matrix.txt")
write.csv(as.list(r), "one_row.csv")

seen <- data.frame(plot = c(1, 1, 2, 2, 2, 3), species = species[c(1, 2, 1, 1, 3, 3)])
saveRDS(as.data.frame(table(seen)), "counts.rds")
saveRDS(addmargins(table(seen)), "margins.rds")
saveRDS(
  data.frame(
    date = as.Date(c("2001-06-03", NA)),
    time = as.POSIXct(c("2001-12-31 23:30", NA), tz = "America/New_York"),
    year = factor(c(2002, 2001)),
    n = c(NA, 100000L)
  ),
  "types.rds"
)
