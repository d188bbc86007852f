"""Project finance: cash flows, NPV, IRR and debt sizing for an operated plant."""
