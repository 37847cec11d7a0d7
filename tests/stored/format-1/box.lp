Minimize
 obj: - 3 heat - 1 flow + 0.25 on + 1 shift + 7 ONE_VAR_CONSTANT + [ - 2 heat * on + 4 flow^2
 - 2 on^2 + 1 on * shift ] / 2
Subject To
Bounds
 0 <= heat <= 2
 -1 <= flow <= 1
 0 <= on <= 1
 -2 <= shift <= 3
 ONE_VAR_CONSTANT = 1
Binary
 on
General
 shift
End
