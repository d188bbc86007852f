"""The bilevel game between a hydropower owner and a fleet (Zwickl-Bernhard and Auer, 2022)."""
