seconds_expiry: 90
seconds_poison: 25
