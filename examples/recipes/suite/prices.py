def price(amount, member=False, express=False):
    if member:
        amount -= 10
    if express:
        amount += 5
    return amount
