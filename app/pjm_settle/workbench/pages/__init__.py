"""One module for each page or small group of pages. Each asks the analysis for data, and hands it to a template."""
