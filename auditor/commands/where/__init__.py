"""`where`: for which t and u does a spec hold for every n?"""
