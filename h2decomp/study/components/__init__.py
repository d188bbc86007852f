"""The study keys of each component, in a file named like its model in `plant/components`."""
