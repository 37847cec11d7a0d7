\ Synthetic data. Six markets lie on a ring, each with a price. A campaign between two markets is on or
\ off: it has a cost, and raises the demand in both. Profit is concave in each price, but not jointly.
Maximize
 profit: 20 price1 + 26 price2 + 18 price3 + 30 price4 + 22 price5 + 16 price6
   - 44 campaign12 - 39 campaign23 - 61 campaign34 - 35 campaign45 - 42 campaign56 - 27 campaign61
   + [ - 4 price1 ^2 - 4 price2 ^2 - 3 price3 ^2 - 5 price4 ^2 - 4 price5 ^2 - 3 price6 ^2
       + 8 price1 * campaign12 + 6 price2 * campaign12 + 4 price2 * campaign23 + 8 price3 * campaign23
       + 6 price3 * campaign34 + 10 price4 * campaign34 + 6 price4 * campaign45 + 6 price5 * campaign45
       + 8 price5 * campaign56 + 4 price6 * campaign56 + 6 price6 * campaign61 + 4 price1 * campaign61 ] / 2
Subject To
Bounds
 2 <= price1 <= 9
 2 <= price2 <= 9
 2 <= price3 <= 9
 2 <= price4 <= 9
 2 <= price5 <= 9
 2 <= price6 <= 9
Binary
 campaign12 campaign23 campaign34 campaign45 campaign56 campaign61
End
