"""The experiments of the papers behind the methods, rerun through `unisum compare`."""
