"""Analyses made of many estimates: significance, all pairs, feature selection and networks."""
