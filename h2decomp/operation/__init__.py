"""Rolling-horizon dispatch of a built plant, with unit commitment and limited foresight."""
