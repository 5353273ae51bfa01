"""The static site: `build` lays out the pages, `links` makes their links work, and `check` proves it."""
