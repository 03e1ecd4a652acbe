"""The words that exported orders use in their headers and totals, in the main European languages."""

from functools import cache

from ccmlbp_linopy.files.spelling import words_of

GLUE = "glue"

# What each word of a header is about. German, Dutch and Nordic compounds are split into these.
_CONCEPTS = {
    GLUE: "of the to in per for on de du des d l la le en par di del della da do por pro je van za na w",
    "item": "item items article articles artikel art product products produkt produit producto prodotto "
    "produto produktu artículo articolo artigo material materiał matériel part teil teile goods ware waren "
    "towar towaru artykuł artykułu zboží výrobek položka položky vara vare tuote termék cikk produs articol "
    "товар товара lineitem",
    "sku": "sku skus ean gtin upc barcode matnr artnr artno indeks артикул cikkszám",
    "code": "code codes kod kód código codice cod ref reference référence referencia riferimento symbol "
    "koodi код",
    "number": "id no nr n num number nummer numéro numer číslo identifier nro",
    "name": "name names nom nome naam nazwa název názov namn navn nimi név nume denumire "
    "название наименование",
    "nombre": "nombre",  # a name in Spanish, a count in French
    "description": "description desc descr bezeichnung beschreibung benennung kurztext désignation libellé "
    "descripción descrizione descrição designação omschrijving beschrijving opis popis benämning "
    "beskrivning beskrivelse kuvaus megnevezés label title описание",
    "size": "size sizes größe groesse taille tamaño tamanho grootte rozmiar velikost storlek størrelse koko "
    "méret размер",
    "volume": "volume vol volumen volym volum objętość objem tilavuus térfogat cube cubage kubatura "
    "rauminhalt ingombro encombrement объем обсяг",
    "weight": "weight weights wt wgt mass gewicht gew masse poids peso waga masa massa hmotnost hmotnosť "
    "váha vikt vægt vekt paino súly tömeg greutate вес масса",
    "gross": "gross brutto brut bruto lordo ttc",
    "net": "net netto neto líquido ht",
    "tare": "tare tara tarra empty leer eigen vide leeg własna",
    "payload": "payload nutzlast traglast zuladung tragfähigkeit tragkraft laadvermogen draagvermogen "
    "ładowność nośność nosnost portata грузоподъемность",
    "load": "load last charge carga carico belasting belastung obciążenie",
    "length": "length len länge laenge longueur longitud largo lunghezza comprimento lengte długość délka "
    "längd længde lengde pituus hossz длина",
    "width": "width wide breadth wid breite largeur ancho anchura larghezza largura breedte szerokość šířka "
    "bredd bredde leveys ширина",
    "height": "height high hgt höhe hoehe hauteur alto altura altezza hoogte wysokość výška höjd højde høyde "
    "korkeus высота",
    "depth": "depth deep thickness tiefe profondeur profundidad profundidade fondo profondità diepte "
    "głębokość hloubka djup dybde глубина",
    "diameter": "diameter durchmesser diamètre",
    "dimensions": "dimensions dimension dims dim measurements abmessung abmessungen abmaße medidas "
    "dimensiones dimensioni misure dimensões afmetingen afmeting wymiary rozměry mått габариты размеры",
    "packages": "ctns packstücke",
    "quantity": "quantity quantities qty qnty quant qt count menge anzahl anz zahl quantité qté cantidad "
    "cant cdad quantità qtà quantidade qtd qtde aantal hoeveelheid ilość liczba množství množstvo počet "
    "antal antall mängd määrä mennyiség darabszám cantitate količina количество кол кількість",
    "amount": "amount",  # as often money
    "pieces": "pcs pieces units stück stueck stk stck stuks szt sztuk ks kusů kusy pezzi pz piezas unidades "
    "uds unités peças kpl db darab buc шт",
    "each": "each ea unit piece pc single einzel einheit unitaire unité unitario unitaria unidad unidade "
    "stuk eenheid jednostkowa jedn jednotková styck",
    "order": "order orders line bestell bestellung auftrag commande cde pedido ordine bestel "
    "zamówienia objednávky",
    "wanted": "ordered required requested needed demand req bestellt bestellte bedarf commandé commandée "
    "demandée pedida pedidas solicitada ordinata ordinati richiesta encomendada besteld bestelde zamówiona "
    "objednané objednáno beställt purchased sold",
    "shipped": "ship shipped shipping deliver delivered delivery pick picked liefer geliefert versand livrée "
    "freight fracht transport",
    "total": "total totale totaal gesamt",
    "class": "class classes klasse klassen classe clase clases klasa klas třída klass luokka osztály класс",
    "category": "category categories cat kategorie kategorien catégorie catégories categoría categorías "
    "categorie kategoria kategori family families familie famille familia famiglia rodzina категория",
    "group": "group groups gruppe groupe grupo gruppo groep grupa skupina grupp группа",
    "customer": "customer client kunde kunden cliente klant klient zákazník kund consignee",
    "bin": "bin bins box boxes carton cartons container containers package packaging pallet pallets truck "
    "trucks vehicle vehicles crate bar karton kartons behälter verpackung kiste palette paletten fahrzeug "
    "boîte caisse emballage contenant conteneur colis caja cajas envase embalaje contenedor scatola scatole "
    "contenitore imballo imballaggio cartone caixa embalagem doos dozen verpakking opakowanie opakowania "
    "pojemnik pudełko krabice obal låda kartong kasse laatikko doboz коробка упаковка тара",
    "type": "type types typ tipo art soort rodzaj model тип",
    "capacity": "capacity capacities cap kapazität kapazitaet fassungsvermögen inhalt capacité contenance "
    "capacidad capacità capienza capacidade capaciteit inhoud pojemność kapacita kapacitet kapasitet "
    "kapasiteetti kapacitás capacitate вместимость емкость",
    "inner": "inner inside internal int usable innen interne intérieure interna nutz utile útil "
    "intérieur intérieures interior interno binnen wewnętrzna vnitřní",
    "outer": "outer outside external ext außen aussen extérieur extérieure extérieures exterior esterno "
    "esterna externo externa buiten zewnętrzna vnější",
    "cost": "cost costs price prices rate kosten preis coût prix tarif coste costo precio prezzo custo preço "
    "prijs kostprijs koszt cena náklady pris kostnad hinta ár költség preț цена стоимость",
    "stock": "stock available availability avail inventory hand onhand supply bestand lager vorrat "
    "verfügbar verfuegbar verfügbare disponible disponibles disponibilité existencias disponibile "
    "disponibili disponibilità giacenza scorta estoque disponível voorraad beschikbaar stan zapas dostępne "
    "dostępna dostępność skladem sklad zásoba varasto készlet stoc остаток наличие",
    "level": "level levels lvl tier ebene stufe niveau nivel livello poziom úroveň nivå taso szint уровень",
    "max": "max maximum maximal maximale maximales maximaler maxi máximo máxima massimo maks maksymalna "
    "maximální limit limite höchst zulässiges макс",
    "uom": "uom um me jm mj measure currency währung devise moneda valuta waluta měna",
}
# Abbreviations that stand for several words.
_ABBREVIATIONS = {
    "gw": ("gross", "weight"),
    "nw": ("net", "weight"),
    **dict.fromkeys(("gvw", "gvwr", "gvm", "mgw", "zgg", "ptac"), ("max", "gross", "weight")),
    **dict.fromkeys(("wun", "gewei"), ("weight", "uom")),
    **dict.fromkeys(("vun", "voleh"), ("volume", "uom")),
    "meabm": ("dimensions", "uom"),
}
_LINKS = ("", "s", "n")  # as in Auftragsmenge
_SHORTEST_PART = 2
_LONGEST_COMPOUND = 30

# A name that has one of these may be a product, such as Total Care.
_TOTALS = (
    "total totals totale totali totaal totalt totales totaux totais sum sums summe summen suma summa somme "
    "somma soma som gesamt insgesamt razem ogółem łącznie celkem součet spolu súčet celkom összesen összeg "
    "yhteensä kokku kopā viso ukupno skupaj toplam ialt samlet samtals σύνολο итого всего итог сумма "
    "разом всього усього общо укупно 合計 合计 总计 總計 합계 총계 المجموع الإجمالي jumlah ergebnis Σ "
    "carried brought"
)
# A name that has one of these is no product.
_SURE_TOTALS = (
    "subtotal subtotals subtotale subtotaal subtotales grandtotal zwischensumme gesamtsumme endsumme "
    "teilsumme gesamtergebnis teilergebnis eindtotaal tussentotaal mezisoučet medzisúčet podsuma delsumma "
    "totalsumma delsum välisumma részösszeg végösszeg подытог 小計 小计 소계 übertrag"
)
# What may stand beside them in a label.
_TOTAL_QUALIFIERS = (
    "grand sub sous général generale geral gran overall all page final parcial parziale partiel complessivo "
    "częściowa całkowita końcowa i iš genel ara общий γενικό lines rows positionen alt forward"
)


@cache
def _concepts() -> dict[str, str]:
    # A word that is listed twice has its first meaning.
    return {word: name for name, words in reversed(_CONCEPTS.items()) for word in words_of(words)}


def concepts_of(word: str) -> tuple[str, ...]:
    """What a word is about. An unknown word stands for itself, after a question mark."""
    known = _concepts()
    if word in known:
        return (known[word],)
    if word in _ABBREVIATIONS:
        return _ABBREVIATIONS[word]
    for end in range(len(word) - _SHORTEST_PART, _SHORTEST_PART, -1) if len(word) < _LONGEST_COMPOUND else ():
        for link in _LINKS:
            first, rest = known.get(word[:end]), word[end:].removeprefix(link)
            if first and first != GLUE and known.get(rest, GLUE) != GLUE:
                return (first, known[rest])
    return (f"?{word}",)


@cache
def total_words() -> tuple[frozenset[str], frozenset[str], frozenset[str]]:
    """Those that may mean a total, those that surely do, and those that may stand beside them."""
    sure = frozenset(words_of(_SURE_TOTALS))
    return sure.union(words_of(_TOTALS)), sure, frozenset(words_of(_TOTAL_QUALIFIERS))
