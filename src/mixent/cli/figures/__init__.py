"""The figures of Kim, Do, Oechtering and Peters, as recipes that return data."""
