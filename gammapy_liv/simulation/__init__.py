"""Events drawn from a dataset's own model, and Asimov datasets."""
