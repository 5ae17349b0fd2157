% This is no theorem: the grass may be wet for another reason.
fof(rain_wets, axiom, rain => wet).
fof(it_is_wet, axiom, wet).
fof(it_rains, conjecture, rain).
