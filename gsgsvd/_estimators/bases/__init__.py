"""The base class and the mixins from which the eight estimators are composed."""
