"""A delivery year's money: obligations, payments, penalties and who pays."""
