"""The forecasters of demography that are not plain GAPC models."""
