"""The numerical experiments of Feng, Niazadeh and Saberi."""
