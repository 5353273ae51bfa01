# The nine fits of gapc_case.py in gnm. Usage: Rscript gapc_peer.R CELLS.csv REPEATS
# Prints the median seconds, then the nine deviances.
suppressPackageStartupMessages(library(gnm))
arguments <- commandArgs(trailingOnly = TRUE)
cells <- read.csv(arguments[1])
cells <- within(cells, {
  centred <- age - mean(age)
  squared <- centred^2 - mean(centred^2)
  young <- pmax(-centred, 0)
  fading <- max(age) - age
  x <- factor(age)
  t <- factor(year)
  c <- factor(year - age)
})

# Eliminating the largest factor is gnm's own way to be fast. Fractional deaths only upset its AIC.
by_cohort <- function(terms, ...) {
  gnm(terms, eliminate = c, offset = log(exposure), family = quasipoisson, data = cells, verbose = FALSE, ...)
}

lee_carter <- function() {
  levels <- gnm(deaths ~ 1, eliminate = x, offset = log(exposure), family = quasipoisson, data = cells)
  gnm(deaths ~ Mult(x, t), eliminate = x, offset = log(exposure), family = quasipoisson, data = cells,
      start = residSVD(levels, x, t), verbose = FALSE)
}

nine_fits <- function() {
  lc <- lee_carter()
  fits <- list(
    lc,
    gnm(deaths ~ t:centred, eliminate = t, offset = log(exposure), family = quasipoisson, data = cells),
    by_cohort(deaths ~ x + t),
    by_cohort(deaths ~ x + Mult(x, t), start = c(rep(NA, nlevels(cells$x) - 1), coef(lc))),
    by_cohort(deaths ~ t + t:centred),
    by_cohort(deaths ~ t + t:centred + t:squared),
    gnm(deaths ~ t:centred + c:fading, eliminate = t, offset = log(exposure), family = quasipoisson,
        data = cells),
    by_cohort(deaths ~ x + t + t:centred + t:young),
    by_cohort(deaths ~ x + t + t:centred)
  )
  sapply(fits, deviance)
}

set.seed(1)
deviances <- nine_fits()  # also the warm-up
seconds <- replicate(as.integer(arguments[2]), system.time(nine_fits())[["elapsed"]])
cat(sprintf("%.6f", c(median(seconds), deviances)), "\n")
