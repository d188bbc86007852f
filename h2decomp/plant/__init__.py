"""The plant: its Pyomo model, one module a component, and the storage kernel."""
