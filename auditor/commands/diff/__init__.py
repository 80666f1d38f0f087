"""`diff`: do two mechanisms ever choose different menus?"""
