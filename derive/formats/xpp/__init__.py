"""The `.ode` files of XPPAUT. Where its manual and the program differ, the program is followed."""
