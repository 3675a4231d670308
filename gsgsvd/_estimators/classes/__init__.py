"""The scikit-learn classes from which the eight estimators are composed."""
