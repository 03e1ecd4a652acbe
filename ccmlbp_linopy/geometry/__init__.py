"""Whether, and how, one bin can hold some cuboids."""
