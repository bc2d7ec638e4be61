\Problem name: supply_chain
\ A year of production, storage and shipping for three plants and five cities, by quarter.
\ Quantities are tonnes and costs are dollars. The data are invented.
Minimize
 cost:
  + 41 make_north_q1 + 55 overtime_north_q1 + 2.5 store_north_q1
  + 3 north_to_alder_q1 + 5 north_to_birch_q1 + 8 north_to_cedar_q1 + 9 north_to_dunmore_q1 + 6 north_to_elm_q1
  + 38 make_coast_q1 + 52 overtime_coast_q1 + 2.5 store_coast_q1
  + 9 coast_to_alder_q1 + 7 coast_to_birch_q1 + 3 coast_to_cedar_q1 + 4 coast_to_dunmore_q1 + 8 coast_to_elm_q1
  + 45 make_valley_q1 + 59 overtime_valley_q1 + 2.5 store_valley_q1
  + 6 valley_to_alder_q1 + 3 valley_to_birch_q1 + 6 valley_to_cedar_q1 + 5 valley_to_dunmore_q1 + 2 valley_to_elm_q1
  + 42 make_north_q2 + 56 overtime_north_q2 + 2.5 store_north_q2
  + 3 north_to_alder_q2 + 5 north_to_birch_q2 + 8 north_to_cedar_q2 + 9 north_to_dunmore_q2 + 6 north_to_elm_q2
  + 39 make_coast_q2 + 53 overtime_coast_q2 + 2.5 store_coast_q2
  + 9 coast_to_alder_q2 + 7 coast_to_birch_q2 + 3 coast_to_cedar_q2 + 4 coast_to_dunmore_q2 + 8 coast_to_elm_q2
  + 46 make_valley_q2 + 60 overtime_valley_q2 + 2.5 store_valley_q2
  + 6 valley_to_alder_q2 + 3 valley_to_birch_q2 + 6 valley_to_cedar_q2 + 5 valley_to_dunmore_q2 + 2 valley_to_elm_q2
  + 43 make_north_q3 + 57 overtime_north_q3 + 2.5 store_north_q3
  + 3 north_to_alder_q3 + 5 north_to_birch_q3 + 8 north_to_cedar_q3 + 9 north_to_dunmore_q3 + 6 north_to_elm_q3
  + 40 make_coast_q3 + 54 overtime_coast_q3 + 2.5 store_coast_q3
  + 9 coast_to_alder_q3 + 7 coast_to_birch_q3 + 3 coast_to_cedar_q3 + 4 coast_to_dunmore_q3 + 8 coast_to_elm_q3
  + 47 make_valley_q3 + 61 overtime_valley_q3 + 2.5 store_valley_q3
  + 6 valley_to_alder_q3 + 3 valley_to_birch_q3 + 6 valley_to_cedar_q3 + 5 valley_to_dunmore_q3 + 2 valley_to_elm_q3
  + 44 make_north_q4 + 58 overtime_north_q4 + 2.5 store_north_q4
  + 3 north_to_alder_q4 + 5 north_to_birch_q4 + 8 north_to_cedar_q4 + 9 north_to_dunmore_q4 + 6 north_to_elm_q4
  + 41 make_coast_q4 + 55 overtime_coast_q4 + 2.5 store_coast_q4
  + 9 coast_to_alder_q4 + 7 coast_to_birch_q4 + 3 coast_to_cedar_q4 + 4 coast_to_dunmore_q4 + 8 coast_to_elm_q4
  + 48 make_valley_q4 + 62 overtime_valley_q4 + 2.5 store_valley_q4
  + 6 valley_to_alder_q4 + 3 valley_to_birch_q4 + 6 valley_to_cedar_q4 + 5 valley_to_dunmore_q4 + 2 valley_to_elm_q4
Subject To
\ What a plant makes or takes from store is shipped or stored. Storage loses 2% a quarter.
 balance_north_q1: make_north_q1 + overtime_north_q1 - store_north_q1
  - north_to_alder_q1 - north_to_birch_q1 - north_to_cedar_q1 - north_to_dunmore_q1 - north_to_elm_q1 = 0
 balance_coast_q1: make_coast_q1 + overtime_coast_q1 - store_coast_q1
  - coast_to_alder_q1 - coast_to_birch_q1 - coast_to_cedar_q1 - coast_to_dunmore_q1 - coast_to_elm_q1 = 0
 balance_valley_q1: make_valley_q1 + overtime_valley_q1 - store_valley_q1
  - valley_to_alder_q1 - valley_to_birch_q1 - valley_to_cedar_q1 - valley_to_dunmore_q1 - valley_to_elm_q1 = 0
 balance_north_q2: make_north_q2 + overtime_north_q2 + 0.98 store_north_q1 - store_north_q2
  - north_to_alder_q2 - north_to_birch_q2 - north_to_cedar_q2 - north_to_dunmore_q2 - north_to_elm_q2 = 0
 balance_coast_q2: make_coast_q2 + overtime_coast_q2 + 0.98 store_coast_q1 - store_coast_q2
  - coast_to_alder_q2 - coast_to_birch_q2 - coast_to_cedar_q2 - coast_to_dunmore_q2 - coast_to_elm_q2 = 0
 balance_valley_q2: make_valley_q2 + overtime_valley_q2 + 0.98 store_valley_q1 - store_valley_q2
  - valley_to_alder_q2 - valley_to_birch_q2 - valley_to_cedar_q2 - valley_to_dunmore_q2 - valley_to_elm_q2 = 0
 balance_north_q3: make_north_q3 + overtime_north_q3 + 0.98 store_north_q2 - store_north_q3
  - north_to_alder_q3 - north_to_birch_q3 - north_to_cedar_q3 - north_to_dunmore_q3 - north_to_elm_q3 = 0
 balance_coast_q3: make_coast_q3 + overtime_coast_q3 + 0.98 store_coast_q2 - store_coast_q3
  - coast_to_alder_q3 - coast_to_birch_q3 - coast_to_cedar_q3 - coast_to_dunmore_q3 - coast_to_elm_q3 = 0
 balance_valley_q3: make_valley_q3 + overtime_valley_q3 + 0.98 store_valley_q2 - store_valley_q3
  - valley_to_alder_q3 - valley_to_birch_q3 - valley_to_cedar_q3 - valley_to_dunmore_q3 - valley_to_elm_q3 = 0
 balance_north_q4: make_north_q4 + overtime_north_q4 + 0.98 store_north_q3 - store_north_q4
  - north_to_alder_q4 - north_to_birch_q4 - north_to_cedar_q4 - north_to_dunmore_q4 - north_to_elm_q4 = 0
 balance_coast_q4: make_coast_q4 + overtime_coast_q4 + 0.98 store_coast_q3 - store_coast_q4
  - coast_to_alder_q4 - coast_to_birch_q4 - coast_to_cedar_q4 - coast_to_dunmore_q4 - coast_to_elm_q4 = 0
 balance_valley_q4: make_valley_q4 + overtime_valley_q4 + 0.98 store_valley_q3 - store_valley_q4
  - valley_to_alder_q4 - valley_to_birch_q4 - valley_to_cedar_q4 - valley_to_dunmore_q4 - valley_to_elm_q4 = 0
\ Every city gets its demand.
 demand_alder_q1: north_to_alder_q1 + coast_to_alder_q1 + valley_to_alder_q1 >= 357
 demand_birch_q1: north_to_birch_q1 + coast_to_birch_q1 + valley_to_birch_q1 >= 518
 demand_cedar_q1: north_to_cedar_q1 + coast_to_cedar_q1 + valley_to_cedar_q1 >= 298
 demand_dunmore_q1: north_to_dunmore_q1 + coast_to_dunmore_q1 + valley_to_dunmore_q1 >= 459
 demand_elm_q1: north_to_elm_q1 + coast_to_elm_q1 + valley_to_elm_q1 >= 323
 demand_alder_q2: north_to_alder_q2 + coast_to_alder_q2 + valley_to_alder_q2 >= 420
 demand_birch_q2: north_to_birch_q2 + coast_to_birch_q2 + valley_to_birch_q2 >= 610
 demand_cedar_q2: north_to_cedar_q2 + coast_to_cedar_q2 + valley_to_cedar_q2 >= 350
 demand_dunmore_q2: north_to_dunmore_q2 + coast_to_dunmore_q2 + valley_to_dunmore_q2 >= 540
 demand_elm_q2: north_to_elm_q2 + coast_to_elm_q2 + valley_to_elm_q2 >= 380
 demand_alder_q3: north_to_alder_q3 + coast_to_alder_q3 + valley_to_alder_q3 >= 546
 demand_birch_q3: north_to_birch_q3 + coast_to_birch_q3 + valley_to_birch_q3 >= 793
 demand_cedar_q3: north_to_cedar_q3 + coast_to_cedar_q3 + valley_to_cedar_q3 >= 455
 demand_dunmore_q3: north_to_dunmore_q3 + coast_to_dunmore_q3 + valley_to_dunmore_q3 >= 702
 demand_elm_q3: north_to_elm_q3 + coast_to_elm_q3 + valley_to_elm_q3 >= 494
 demand_alder_q4: north_to_alder_q4 + coast_to_alder_q4 + valley_to_alder_q4 >= 462
 demand_birch_q4: north_to_birch_q4 + coast_to_birch_q4 + valley_to_birch_q4 >= 671
 demand_cedar_q4: north_to_cedar_q4 + coast_to_cedar_q4 + valley_to_cedar_q4 >= 385
 demand_dunmore_q4: north_to_dunmore_q4 + coast_to_dunmore_q4 + valley_to_dunmore_q4 >= 594
 demand_elm_q4: north_to_elm_q4 + coast_to_elm_q4 + valley_to_elm_q4 >= 418
\ A yearly cap on carbon dioxide.
 emissions:
  + 1.0 make_north_q1 + 1.0 overtime_north_q1
  + 1.3 make_coast_q1 + 1.3 overtime_coast_q1
  + 0.7 make_valley_q1 + 0.7 overtime_valley_q1
  + 1.0 make_north_q2 + 1.0 overtime_north_q2
  + 1.3 make_coast_q2 + 1.3 overtime_coast_q2
  + 0.7 make_valley_q2 + 0.7 overtime_valley_q2
  + 1.0 make_north_q3 + 1.0 overtime_north_q3
  + 1.3 make_coast_q3 + 1.3 overtime_coast_q3
  + 0.7 make_valley_q3 + 0.7 overtime_valley_q3
  + 1.0 make_north_q4 + 1.0 overtime_north_q4
  + 1.3 make_coast_q4 + 1.3 overtime_coast_q4
  + 0.7 make_valley_q4 + 0.7 overtime_valley_q4
  <= 9300
Bounds
 make_north_q1 <= 900
 overtime_north_q1 <= 180
 store_north_q1 <= 250
 make_coast_q1 <= 700
 overtime_coast_q1 <= 140
 store_coast_q1 <= 250
 make_valley_q1 <= 1100
 overtime_valley_q1 <= 220
 store_valley_q1 <= 250
 make_north_q2 <= 900
 overtime_north_q2 <= 180
 store_north_q2 <= 250
 make_coast_q2 <= 700
 overtime_coast_q2 <= 140
 store_coast_q2 <= 250
 make_valley_q2 <= 1100
 overtime_valley_q2 <= 220
 store_valley_q2 <= 250
 make_north_q3 <= 900
 overtime_north_q3 <= 180
 store_north_q3 <= 250
 make_coast_q3 <= 700
 overtime_coast_q3 <= 140
 store_coast_q3 <= 250
 make_valley_q3 <= 1100
 overtime_valley_q3 <= 220
 store_valley_q3 <= 250
 make_north_q4 <= 900
 overtime_north_q4 <= 180
 store_north_q4 <= 250
 make_coast_q4 <= 700
 overtime_coast_q4 <= 140
 store_coast_q4 <= 250
 make_valley_q4 <= 1100
 overtime_valley_q4 <= 220
 store_valley_q4 <= 250
End
