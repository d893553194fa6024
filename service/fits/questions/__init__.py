"""The routes under a fit. Each reads the stored fit and sums; none fits again."""
