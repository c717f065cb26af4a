# Writes most of the invented files in this folder, with R 4. Run it here: Rscript make.R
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

# One of every awkward kind of object, beside a table.
local({
  d <- data.frame(area = 2^(0:5), richness = c(3, 5, 6, 9, 12, 15))
  long <- 1:1e9
  long_text <- as.character(long)
  bytes <- as.raw(1:3)
  imaginary <- 1i
  compiled <- compiler::cmpfun(eval(quote(function(x) for (i in 1:3) x <- x + sum(i)), globalenv()))
  base <- list(.BaseNamespaceEnv, asNamespace("stats"), sum, `if`, emptyenv(), quote(expr = ))
  deep <- as.formula(paste("y ~", paste(rep("x", 1500), collapse = "+")), globalenv())
  itself <- new.env(parent = globalenv())
  itself$itself <- itself
  save(list = ls(), file = "awkward.RData")
  save(list = ls(), file = "awkward_ascii.RData", ascii = TRUE, compress = TRUE)
})
numbers <- data.frame(
  text = as.character(c(1e5, 123456.7, 1e-4, 1 / 3, NA, 100, Inf)),
  down = as.numeric(3:-3),
  sorted = sort(c(7, 1, 2, 3, 6, 5, 4)),
  lapse = as.difftime(1:7, units = "hours")
)
saveRDS(numbers, "compact.rds")
saveRDS(ftable(Titanic, row.vars = 1:2, col.vars = 4), "ftable_nested.rds")
saveRDS(ts(1:3, start = c(2001, 2), frequency = 4), "ts_quarterly.rds")
