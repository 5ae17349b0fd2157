% Rain and the sprinkler each tend to wet the lawn. The sprinkler never runs in the rain.
1.5 :: imp(rain, wet).
0.8 :: imp(spr, wet).
-0.5 :: rain.
not(and(rain, spr)).
